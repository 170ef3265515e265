using System.Globalization;

namespace GpuGlmm.Tables.Sources;

/// <summary>
/// Arrow and Parquet store a time with a zone as UTC. This gives the time on that zone's clocks, which is what R and pandas show.
/// </summary>
internal sealed class LocalClock(TimeZoneInfo zone)
{
    /// <param name="zone">A name such as Europe/Berlin or an offset such as +05:30. Without either, times stay as they are stored.</param>
    /// <param name="column">For a message.</param>
    /// <param name="file">For a message.</param>
    public static LocalClock Of(string? zone, string column, string file)
    {
        if (string.IsNullOrEmpty(zone) || zone is "UTC" or "Etc/UTC")
            return new LocalClock(TimeZoneInfo.Utc);
        if (TimeSpan.TryParseExact(zone[1..], [@"hh\:mm", "hhmm", "hh"], CultureInfo.InvariantCulture, out TimeSpan offset))
            return new LocalClock(TimeZoneInfo.CreateCustomTimeZone(zone, zone[0] == '-' ? -offset : offset, zone, zone));
        return TimeZoneInfo.TryFindSystemTimeZoneById(zone, out TimeZoneInfo? found)
            ? new LocalClock(found)
            : throw new GlmmException($"Column {SafeText.Quote(column)} of {file} has times in the zone {SafeText.Quote(zone)}, which "
                + "this computer does not know. Store them as dates or as local times without a zone.");
    }

    /// <summary>When the clocks go back an hour comes twice. The second keeps its offset, so that the two stay apart as labels.</summary>
    public string Spell(DateTime utc)
    {
        DateTimeOffset local = TimeZoneInfo.ConvertTime(new DateTimeOffset(utc, TimeSpan.Zero), zone);
        bool repeated = zone.IsAmbiguousTime(local) && local.Offset == zone.GetAmbiguousTimeOffsets(local).Min();
        return repeated ? ArrayCells.Text(local) : ArrayCells.Text(local.DateTime);
    }
}
