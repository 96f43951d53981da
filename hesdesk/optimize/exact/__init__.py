"""The best table of one node, by Pyomo and GLPK."""
