"""From β to the factors that bring it closest to the target."""
