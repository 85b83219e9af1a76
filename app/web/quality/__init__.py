"""The quality pages: what was installed when, certificates, and bills of materials."""
