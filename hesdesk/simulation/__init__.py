"""Known truths: the paper's scenarios, and the bundled examples."""
