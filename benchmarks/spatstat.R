# The averaging recipes of Lavancier & Rochet, run with spatstat's own fits.
#
#   Rscript spatstat.R MODEL POINTS.csv SIDE TREND
#
# Prints the seconds that the recipe took, without R's start-up, then its average.

suppressMessages(library(spatstat))
arguments <- commandArgs(trailingOnly = TRUE)
points <- read.csv(arguments[2])
observed <- ppp(points$x, points$y, window = square(as.numeric(arguments[3])))
trend <- as.formula(paste("~", arguments[4]))
samples <- 100
set.seed(1)

best_weights <- function(sigma) {
  direction <- solve(sigma / max(sigma), rep(1, nrow(sigma)))
  direction / sum(direction)
}

# `values` turns a fit into its parameters. The pcf fit is the pilot.
average_fits <- function(fit_all, values) {
  fits <- fit_all(observed)
  table_of <- function(fits) do.call(rbind, lapply(fits, values))
  initial <- table_of(fits)
  patterns <- simulate(fits$pcf, nsim = samples, verbose = FALSE)
  # A sample with too few points cannot be fitted, and is left out.
  replicates <- Filter(Negate(is.null), lapply(patterns, function(pattern) {
    tryCatch(table_of(fit_all(pattern)), error = function(error) NULL)
  }))
  stopifnot(length(replicates) > 0.9 * samples)
  sapply(seq_len(ncol(initial)), function(p) {
    errors <- sapply(replicates, function(r) r[, p] - initial["pcf", p])
    sum(best_weights(tcrossprod(errors)) * initial[, p])
  })
}

thomas <- function() average_fits(
  function(pattern) list(
    K = kppm(pattern, trend, "Thomas", statistic = "K"),
    pcf = kppm(pattern, trend, "Thomas", statistic = "pcf"),
    palm = kppm(pattern, trend, "Thomas", method = "palm")
  ),
  function(fit) c(fit$par, fit$mu)
)

dpp <- function() average_fits(
  function(pattern) {
    formula <- as.formula(paste("pattern ~", arguments[4]))
    list(
      K = dppm(formula, dppGauss),
      pcf = dppm(formula, dppGauss, statistic = "pcf", rmin = 0.01, q = 1 / 2),
      palm = dppm(formula, dppGauss, method = "palm")
    )
  },
  function(fit) fit$fitted$fixedpar$alpha
)

poisson <- function() {
  surfaces <- function(pattern) list(
    density(pattern),
    density(pattern, bw.diggle(pattern)),
    density(pattern, bw.ppl(pattern, shortcut = FALSE))
  )
  pixels <- function(images) sapply(images, function(image) as.vector(image$v))
  initial <- surfaces(observed)
  # The FFT leaves pixels just below zero, which the sampler refuses.
  pilot <- initial[[3]]
  pilot$v <- pmax(pilot$v, 0)
  sigma <- 0
  for (pattern in rpoispp(pilot, nsim = samples)) {
    sigma <- sigma + crossprod(pixels(surfaces(pattern)) - as.vector(pilot$v))
  }
  mean(pmax(pixels(initial) %*% best_weights(sigma), 0))
}

seconds <- system.time(average <- suppressWarnings(get(arguments[1])()))["elapsed"]
cat(seconds, average, "\n")
