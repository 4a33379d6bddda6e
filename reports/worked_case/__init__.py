"""One counterexample as blocks, worked so that it can be checked on paper."""
