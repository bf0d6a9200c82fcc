"""`atrisk init`: a study file drafted from the files in a folder."""
