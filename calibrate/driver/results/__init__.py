"""From designs and their β to a result, with its cautions."""
