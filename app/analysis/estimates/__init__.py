"""The lifetime law and MTTF that the lives support."""
