"""Models of inflation together with other series: vector autoregressions, factors and Phillips curves."""
