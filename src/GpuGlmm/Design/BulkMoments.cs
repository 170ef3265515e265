namespace GpuGlmm.Design;

/// <summary>
/// The moments by which the covariates of random slopes are standardised. One value of 999 among standard normal ones multiplies their SD
/// by 50, and a search that starts with effects of order one on that scale starts with none at all for the other rows. So values beyond a
/// few SDs are set aside, again and again, and where that narrows the SD by much the remaining bulk sets the centre and the scale.
/// </summary>
internal static class BulkMoments
{
    /// <summary>Values further than this many SDs from the mean are set aside.</summary>
    private const double Limit = 3;

    /// <summary>A round that leaves more than this share of the SD is the last. Normal values keep 99%, and exponential ones 85%.</summary>
    private const double Settled = 0.8;

    /// <summary>The plain moments stand unless the bulk's SD is below this share of theirs.</summary>
    private const double Notable = 0.5;

    /// <param name="all">The moments of all of a variable's values.</param>
    /// <param name="within">Finds the moments of the values that lie within a distance of a centre.</param>
    public static Moments Of(Moments all, Func<double, double, Moments> within)
    {
        Moments bulk = all, first = within(all.Mean, Limit * all.Deviation), inner = first;
        while (inner.Squares > 0 && inner.Deviation < Settled * bulk.Deviation)
            (bulk, inner) = (inner, within(inner.Mean, Limit * inner.Deviation));

        // A covariate that is mostly one value narrows to that value, so there only the first round counts.
        if (!(inner.Squares > 0))
            bulk = first.Squares > 0 ? first : all;
        return bulk.Deviation < Notable * all.Deviation ? bulk : all;
    }
}
