<!DOCTYPE qgis>
$signature
<qgis version="3.22.0" styleCategories="$categories">$temporal
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="$band" alphaBand="-1" opacity="1"
                    classificationMin="$low" classificationMax="$high">
      <rastershader>
        <colorrampshader colorRampType="INTERPOLATED" classificationMode="1" clip="0"
                         minimumValue="$low" maximumValue="$high">
          $items
          <rampLegendSettings useContinuousLegend="1" orientation="2" direction="0"
                              minimumLabel="$low_label" maximumLabel="$high_label"/>
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
    <brightnesscontrast brightness="0" contrast="0" gamma="1"/>
  </pipe>
</qgis>
