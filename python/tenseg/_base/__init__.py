"""Small pieces that every step may use: type names, option checks, warnings and safe writes."""
