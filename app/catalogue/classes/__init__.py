"""Classes of components, and the attributes that their members have."""
