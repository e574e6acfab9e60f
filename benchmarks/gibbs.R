# Print the seconds for a step of rmh, and for one bootstrap sample of amacrine.
suppressMessages(library(spatstat))

model <- function(range, sharpness, window) {
  r <- seq(0.005, 2, by = 0.005) * range
  h <- -expm1(-(r / range)^sharpness)
  rmhmodel(cif = "lookup", par = list(beta = 1, r = r[h < 0.999], h = h[h < 0.999]), w = window)
}
simulated <- function(model, n, steps) {
  rmh(model, start = list(n.start = n), verbose = FALSE,
      control = list(p = 1, nrep = steps, periodic = TRUE, expand = 1))
}
# The pseudo-likelihood alone, searched from the truth on spatstat's default grid.
fitted <- function(X, start) {
  loss <- function(p) {
    h <- Pairwise(function(d, par) log(-expm1(-(d / par$range)^par$sharpness)), "h",
                  list(range = exp(p[1]), sharpness = exp(p[2])), c("range", "sharpness"))
    -logLik(ppm(X ~ 1, h, correction = "none"), warn = FALSE)
  }
  optim(log(start), loss, control = list(reltol = 1e-4))
}
elapsed <- function(job) system.time(job)[["elapsed"]]

set.seed(1)
step <- elapsed(simulated(model(0.9, 8, square(10)), 100, 1e6)) / 1e6
cells <- unmark(split(amacrine)$on)
n <- npoints(cells)
truth <- c(0.125, 4.2)
sample <- elapsed(for (i in 1:5) {
  suppressWarnings(fitted(simulated(model(truth[1], truth[2], Window(cells)), n, 100 * n), truth))
}) / 5
cat(step, sample)
