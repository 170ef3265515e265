eventually <- function(holds) {
  for (attempt in 1:1200) if (holds()) break else Sys.sleep(0.05)
  holds()
}

held <- function() list.files(session$tool$folder)

# A bootstrap that would take hours, while a shell sends a signal to a process.
signalled <- function(signal, pid) {
  force(pid)
  system(sprintf("(sleep 2; kill -%s %d) &", signal, pid))
  gpuglmm(Reaction ~ Days + (1 | Subject), lme4::sleepstudy, bootstrap = 1e6, verbose = TRUE)
}

test_that("a second model sends only its new columns, and collected fits are released", {
  needs()
  stop_tool(session$tool)
  first <- suppressWarnings(gpuglmm(mpg ~ wt + (1 | cyl), mtcars))
  before <- held()
  second <- suppressWarnings(gpuglmm(mpg ~ wt + hp + (1 | cyl), mtcars))
  expect_length(setdiff(held(), before), 1)
  predict(second, mtcars[1, ])
  rm(second)
  gc()
  expect_true(eventually(function() identical(held(), before)))
  rm(first)
  gc()
  expect_true(eventually(function() identical(held(), "data")))
})

test_that("an interrupt stops the fit and not the process", {
  needs()
  skip_on_os("windows")
  expected <- predict(sleep)
  pid <- session$tool$process$get_pid()
  capture.output(type = "message", outcome <- tryCatch(signalled("INT", Sys.getpid()), interrupt = function(condition) "interrupted"))
  expect_equal(outcome, "interrupted")
  expect_identical(predict(sleep), expected)
  expect_equal(session$tool$process$get_pid(), pid)
})

test_that("the next call works after a crash, and progress is shown", {
  needs()
  skip_on_os("windows")
  expected <- predict(sleep)
  tools::pskill(session$tool$process$get_pid(), tools::SIGKILL)
  expect_identical(predict(sleep), expected)
  shown <- capture.output(type = "message", expect_refused(signalled("KILL", session$tool$process$get_pid()), "ended unexpectedly"))
  expect_match(paste(shown, collapse = ""), "bootstrap replicate")
  expect_identical(predict(sleep), expected)
})

test_that("a fork has its own process, and leaves its parent's alone", {
  needs()
  skip_on_os("windows")
  expected <- predict(sleep)
  pid <- session$tool$process$get_pid()
  forks <- parallel::mclapply(1:2, function(i) list(predict(sleep), session$tool$process$get_pid(), gc()), mc.cores = 2)
  expect_identical(lapply(forks, `[[`, 1), list(expected, expected))
  expect_false(pid %in% vapply(forks, `[[`, 0L, 2))
  expect_identical(predict(sleep), expected)
  expect_equal(session$tool$process$get_pid(), pid)
})

test_that("a saved fit works in another R, whose process ends when that R is killed", {
  needs()
  skip_on_os("windows")
  skip_if_not(dir.exists(system.file("Meta", package = "gpuglmm")), "The package is not installed.")
  saved <- withr::local_tempfile()
  saveRDS(herds, saved)
  program <- sprintf(
    "library(gpuglmm); writeLines(c(predict(readRDS('%s'))[1], gpuglmm:::session$tool$folder)); tools::pskill(Sys.getpid(), 9)", saved
  )
  said <- strsplit(processx::run(file.path(R.home("bin"), "Rscript"), c("-e", program), error_on_status = FALSE)$stdout, "\n")[[1]]
  expect_equal(as.numeric(said[1]), predict(herds)[[1]], tolerance = 1e-6)
  expect_match(said[2], "gpuglmm-")
  expect_true(eventually(function() !dir.exists(said[2])))
})
