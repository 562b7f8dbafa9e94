"""From simulated runs to statistics: paired comparisons, groups and equity."""
