using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Units;
using ILGPU;

namespace GpuGlmm.Kernels.Device;

/// <summary>
/// Runs a list of <see cref="UnitOperation"/>s, a thread for each unit. All threads take the same branches. So any chain of matrix
/// algebra is one launch, and one compiled kernel serves matrices of every size.
/// </summary>
internal static class UnitProgram
{
    public static void Run(ArrayView<double> units, ArrayView<double> work, ProgramLaunch launch)
    {
        for (int unit = Threads.Index; unit < launch.Units; unit += Threads.Count)
        {
            for (int n = 0; n < launch.Count; n++)
            {
                UnitOperation operation = launch.Operations[n];
                if (unit >= (int)operation.Units)
                    continue;
                if (operation.Operator < UnitOperator.FromParent)
                    operation.Run<DoubleLane, OneUnit>(new OneUnit(units, unit));
                else
                    Move(units, work, launch, operation, unit);
            }
        }
    }

    /// <summary>Copies Left to Target, where one of them is the parent's matrix or lies in another buffer.</summary>
    private static void Move(ArrayView<double> units, ArrayView<double> work, ProgramLaunch launch, UnitOperation move, int unit)
    {
        UnitOperator kind = move.Operator;
        int source = unit;
        if (kind == UnitOperator.FromParent)
            source = launch.Parents[unit];
        for (int i = 0; i < move.Rows; i++)
        {
            for (int j = 0; j < move.Columns; j++)
            {
                int from = (int)move.Left.At(i, j) + source, to = (int)move.Target.At(i, j) + unit;
                if (kind == UnitOperator.FromParent)
                    units[to] = units[from];
                if (kind == UnitOperator.FromWork)
                    units[to] = work[from];
                if (kind == UnitOperator.FromKept)
                    units[to] = launch.Kept[from];
                if (kind == UnitOperator.ToWork)
                    work[to] = units[from];
                if (kind == UnitOperator.ClearWork)
                    work[to] = 0;
                if (kind == UnitOperator.ToKept)
                    launch.Kept[to] = units[from];
            }
        }
    }

    private readonly struct OneUnit(ArrayView<double> memory, int unit) : IUnits<DoubleLane>
    {
        public long First => unit;

        public long End => unit + 1;

        public long Step => 1;

        public DoubleLane Load(long at) => memory[(int)at];

        public void Store(long at, DoubleLane value) => memory[(int)at] = DoubleLane.Widen(value);
    }
}

/// <summary>What one launch of <see cref="UnitProgram"/> does.</summary>
/// <param name="Operations">The list.</param>
/// <param name="Kept">A buffer that lasts between passes.</param>
/// <param name="Parents">Each unit's parent.</param>
/// <param name="Count">The length of the list.</param>
/// <param name="Units">The most units of any operation.</param>
internal readonly record struct ProgramLaunch(
    ArrayView<UnitOperation> Operations, ArrayView<double> Kept, ArrayView<int> Parents, int Count, int Units);
