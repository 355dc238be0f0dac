# The libraries that robustpc-solve needs, and the plugin does not.

SOLVE_LIBS := -lz
