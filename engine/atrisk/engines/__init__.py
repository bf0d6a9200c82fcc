"""Back ends differ in how they connect and keep intermediate results, never in a rule."""
