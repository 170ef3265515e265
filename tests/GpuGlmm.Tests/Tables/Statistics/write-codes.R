# Writes the files codes.* and long.zsav of this folder with R's haven. StatisticsFileTests states what they hold.
library(haven)
arms <- c(placebo = 1, low = 2, "\u00e9lev\u00e9" = 3, unused = 4)
codes <- data.frame(
  arm = labelled(c(3, 1, 2, NA), arms),
  school = labelled(c(7, 8, 9, 7), c("St Mary" = 7, "St Mary" = 8, Oak = 9)),
  rating = labelled(c(1, 2, 3, 5), c(poor = 1, good = 5)),
  day = as.Date(c("1970-01-02", "1959-12-31", "2024-03-01", NA)),
  time = as.POSIXct("2024-03-01 08:30:00", "UTC"),
  note = c("NA", "007", "", "7")
)
write_dta(transform(codes, hours = labelled(c(1.5, tagged_na("a"), NA, 99), c(refused = tagged_na("a")))), "codes.dta")
write_dta(transform(codes, hours = c(1.5, NA, NA, 99), arm = labelled(c(3, 1, 2, NA), setNames(1:3, c("placebo", "low", "high")))),
  "codes-old.dta", version = 12)
write_sav(transform(codes, hours = labelled_spss(c(1.5, -99, 950, 99), c(refused = -99), na_values = -99, na_range = c(900, 999))), "codes.sav")
write_xpt(transform(zap_labels(codes), hours = c(1.5, tagged_na("A"), NA, 99)), "codes.xpt")
write_sav(data.frame(x = rep(1:5, 8000), last = labelled(c(rep(1, 39999), 2), c(one = 1))), "long.zsav", compress = "zsav")
