using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>Where a search stands.</summary>
/// <param name="Points">The quadrature points in use.</param>
/// <param name="X">The parameters.</param>
/// <param name="Objective">The value there, for people to read.</param>
/// <param name="Done">Whether it is a start of the latent classes that has been climbed to its top.</param>
internal sealed record LoggedSearch(int[] Points, double[] X, double Objective, bool Done)
{
    public bool IsValid => X?.All(double.IsFinite) == true && Points?.All(count => count is >= 1 and <= LevelRule.MostPoints) == true;
}

/// <summary>
/// The searches of a fit, numbered in the order in which they begin. The same fit begins the same searches, so it can be resumed.
/// </summary>
/// <param name="states">Those of an earlier run, which this one adds to.</param>
/// <param name="advanced">Told of each change.</param>
internal sealed class SearchLog(Dictionary<int, LoggedSearch> states, Action advanced)
{
    private int begun;

    /// <summary>Takes the next numbers, and returns the first.</summary>
    public int Reserve(int count) => (begun += count) - count;

    public LoggedSearch? Find(int search, int parameters, bool done) =>
        states.GetValueOrDefault(search) is { } state && state.X.Length == parameters && state.Done == done ? state : null;

    public void Write(int search, IObjective objective, Position at, bool done)
    {
        if (new LoggedSearch([.. objective.Points], at.X, at.Value, done) is not { IsValid: true } state)
            return;
        states[search] = state;
        advanced();
    }
}
