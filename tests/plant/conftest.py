from tests.plant.lines import plant

__all__ = ["plant"]
