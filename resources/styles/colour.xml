<!DOCTYPE qgis>
$signature
<qgis version="3.22.0" styleCategories="$categories">$temporal
  <pipe>
    <rasterrenderer type="multibandcolor" redBand="$red" greenBand="$green" blueBand="$blue" alphaBand="-1" opacity="1">
      $stretches
    </rasterrenderer>
    <brightnesscontrast brightness="0" contrast="0" gamma="$gamma"/>
  </pipe>
</qgis>
