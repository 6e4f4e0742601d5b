"""Properties of gases, mercury and water; the only importer of CoolProp. Private."""
