"""FMECA: the ways in which a component fails, ranked, with the policy that each calls for."""
