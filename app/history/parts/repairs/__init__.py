"""Repairs of a serial on the bench or by an outside repairer, which stop no asset."""
