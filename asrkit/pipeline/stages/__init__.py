"""The steps of each stage. A function here plans a `Step`; its inner `build` does the work."""
