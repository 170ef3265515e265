test_that("the tool's errors and warnings are conditions, in R's terms", {
  needs()
  counts <- data.frame(y = c(NA, 1, 2, -1), x = 1:4, row.names = c("a", "b", "c", "d"))
  expect_error(gpuglmm(y ~ x, counts, poisson), "row d of the data", class = "gpuglmm_error")
  expect_error(gpuglmm(y ~ x, counts, pointz = 3), "There is no option `pointz`. Did you mean `points`?", fixed = TRUE)
  caught <- tryCatch(update(herds, nAGQ = 5, max_iterations = 1), warning = identity)
  expect_equal(caught$code, "convergence")
  expect_warning(gpuglmm(y ~ x, counts, weights = x), "not a precision")
  expect_equal(reword_flags("--points 6, --prior wishart, --classes a=3"), "`points = 6`, `prior = \"wishart\"`, `classes = c(a = 3)`")
})

test_that("without the tool, one message says what to do", {
  withr::local_envvar(GPUGLMM = "", PATH = "", R_USER_CACHE_DIR = tempfile(), R_USER_DATA_DIR = tempfile())
  skip_if(nzchar(system.file("tool", package = "gpuglmm")), "The package has its own copy of the tool.")
  expect_error(gpuglmm(mpg ~ wt, mtcars), "Run install_tool()", fixed = TRUE)
  withr::local_envvar(GPUGLMM = "nowhere.dll")
  expect_error(gpuglmm(mpg ~ wt, mtcars), "The variable GPUGLMM is 'nowhere.dll'", fixed = TRUE)
})

test_that("progress is shown, and an interrupt stops the tool", {
  skip_on_os("windows")
  program <- withr::local_tempfile()
  stopped <- withr::local_tempfile()

  # This stand-in for a long fit reports progress, and then interrupts R as Ctrl-C would.
  writeLines(c(
    "#!/bin/sh", sprintf("trap 'touch \"%s\"; exit 130' INT", stopped),
    "[ \"$GPUGLMM_PROGRESS\" = 1 ] && printf '\\riteration 1\\r' >&2", "sleep 0.3", sprintf("kill -INT %d", Sys.getpid()),
    "for i in $(seq 100); do sleep 0.1; done"
  ), program)
  Sys.chmod(program, "0700")
  withr::local_envvar(GPUGLMM = program)
  shown <- capture.output(type = "message", {
    outcome <- tryCatch(gpuglmm(mpg ~ wt, mtcars, verbose = TRUE), interrupt = function(condition) "interrupted")
  })
  expect_equal(outcome, "interrupted")
  expect_match(paste(shown, collapse = ""), "iteration 1")
  expect_true(file.exists(stopped))
})
