"""Each position's chance of failing soon, under the law that its plan would use."""
