"""Sample paths. Nothing here comes from the derivation or the evaluators, so that it can check them."""
