"""From a plan and the position's lives to ages and dates."""
