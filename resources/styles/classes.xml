<!DOCTYPE qgis>
$signature
<qgis version="3.22.0" styleCategories="$categories">$temporal
  <pipe>
    <rasterrenderer type="paletted" band="$band" alphaBand="-1" opacity="1">
      <colorPalette>
        $entries
      </colorPalette>
    </rasterrenderer>
    <brightnesscontrast brightness="0" contrast="0" gamma="1"/>
  </pipe>
</qgis>
