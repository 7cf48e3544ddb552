"""Scene -> mesh -> openEMS -> port waves and far fields, with NEC-2 as a second opinion."""
