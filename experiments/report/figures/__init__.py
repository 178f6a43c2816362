"""The figures. These modules load matplotlib, which is slow, so others import them only when they draw."""
