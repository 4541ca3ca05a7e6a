"""From a move to a cover: transfer functions, rules, chaotic maps, and the kernels that land."""
