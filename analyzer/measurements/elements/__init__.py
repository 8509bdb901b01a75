"""Finding the elements of test signals by their shapes, on any line and anywhere along it.

For each frame, `candidates` keeps the few lines that might be test signals. For each take,
`selection` gathers those of one kind, `waves` and `outline` say what is drawn on them, and
`content` says which elements that makes.
"""
