"""Users' files about a site, one module for each format. Nothing here knows of an air."""
