"""From a recorded drive to a profile: read a `log`, fit the `response`, survey the `sensors`, and add `margins`."""
