library(testthat)
library(gpuglmm)

test_check("gpuglmm")
