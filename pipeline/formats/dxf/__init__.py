"""DXF drawings of flat metal, in and out."""
