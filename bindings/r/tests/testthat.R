library(testthat)
library(issquared)

test_check("issquared")
