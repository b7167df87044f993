library(testthat)
library(latentts)

test_check("latentts")
