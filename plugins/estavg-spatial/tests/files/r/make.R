# Writes the made-up files of this folder. Run it here, with Rscript make.R.
library(spatstat.geom)

x <- c(1, 2, 3.5, 3, 0.5)
y <- c(0.5, 2.5, 1, 2, 2)
box <- owin(c(0, 4), c(0, 3))
plain <- ppp(x, y, window = box)
saveRDS(plain, "plain.rds")
saveRDS(plain, "ascii.rds", ascii = TRUE, compress = FALSE)

square <- function(x0, x1, y0, y1) list(x = c(x0, x1, x1, x0), y = c(y0, y0, y1, y1))
hole <- lapply(square(1.25, 2.75, 0.25, 1.75), rev)
holed <- owin(poly = list(square(0, 4, 0, 3), hole, square(1.5, 2.5, 0.5, 1.5), square(5, 6, 0, 1)))
marks <- data.frame(
  species = factor(c("oak", "épicéa", "oak", NA, "oak"), levels = c("oak", "épicéa")),
  tag = 1:5, height = c(1.5, NA, 2, 3, 4), alive = c(TRUE, FALSE, TRUE, NA, TRUE),
  note = c("a", "b", NA, "d", "e"), day = as.Date("2020-01-01") + 0:4, x = 5:1
)
saveRDS(ppp(x, y, window = holed, marks = marks), "holed.rds", compress = "xz")

pixels <- matrix(TRUE, 3, 4)
pixels[1, 3:4] <- FALSE
masked <- ppp(x[-3], y[-3], window = owin(c(0, 4), c(0, 3), mask = pixels))
marks(masked) <- factor(c("a", "b", "a", "a"))
saveRDS(masked, "masked.rds", compress = "bzip2", version = 2)

helper <- compiler::cmpfun(function() stop("This must never run."))
save(plain, helper, x, file = "one.RData")
plots <- solist(north = plain, south = masked)
save(plain, plots, holed, file = "several.RData")
saveRDS(data.frame(x, y), "frame.rds")
saveRDS(helper, "function.rds")
# R stores a sequence by its ends, so this file is tiny.
long <- plain
long$x <- 1:2e9
saveRDS(long, "long.rds")
# bit64 keeps an integer's bits in a double. The words are in Windows-1251.
bits <- readBin(writeBin(c(1L, 1L, 2L, 1L), raw()), "double", 2)
classed <- data.frame(x = 1:2, y = 1:2, word = c("\xe5\xeb\xfc", "a"))
classed$id <- structure(bits, class = "integer64")
classed$time <- as.POSIXct(c("2020-01-01", "2021-01-01"), tz = "UTC")
saveRDS(classed, "classed.rds")
