using System.Runtime.ExceptionServices;
using System.Runtime.InteropServices;

namespace GpuGlmm.Tables.Sources;

/// <summary>
/// One pass over a file by ReadStat, the C library that reads Stata, SPSS and SAS files. ReadStat drives the pass: it takes the bytes from
/// our stream, and calls a handler for each variable, value label and value. An exception cannot pass through native code, so a handler
/// that throws aborts the pass, and the exception is thrown again once ReadStat has returned.
/// </summary>
internal sealed unsafe class ReadStat(Stream stream, string? encoding)
{
    private const int Continue = 0, Abort = 1, SkipVariable = 2, Failed = -1;

    /// <summary>Beside the tool or on the system's path, and then in the active conda environment or where Homebrew would put it.</summary>
    private static readonly string[] LibraryNames =
    [
        "libreadstat.so.1", "libreadstat.1.dylib",
        .. Environment.GetEnvironmentVariable("CONDA_PREFIX") is { Length: > 0 } conda
            ? [$"{conda}/lib/libreadstat.so.1", $"{conda}/lib/libreadstat.1.dylib"] : Array.Empty<string>(),
        "/opt/homebrew/lib/libreadstat.1.dylib", "/usr/local/lib/libreadstat.1.dylib",
    ];

    private static readonly nint Handle = LibraryNames
        .Select(name => NativeLibrary.TryLoad(name, typeof(ReadStat).Assembly, null, out nint handle) ? handle : 0)
        .FirstOrDefault(handle => handle != 0);

    private readonly List<Delegate> _handlers = [];
    private ExceptionDispatchInfo? _failure;

    private delegate int PointerHandler(nint pointer, nint context);

    private delegate int VariableHandler(int index, Variable variable, byte* labelSet, nint context);

    private delegate int ValueHandler(int row, Variable variable, Value value, nint context);

    private delegate int LabelHandler(byte* labelSet, Value value, byte* label, nint context);

    private delegate int CloseHandler(nint context);

    private delegate long SeekHandler(long offset, SeekOrigin origin, nint context);

    private delegate nint ReadHandler(byte* buffer, nuint count, nint context);

    private delegate int UpdateHandler(nint size, nint progress, nint userContext, nint context);

    public static bool IsInstalled => Handle != 0;

    /// <summary>Is told the number of rows, which is negative if the file does not state it.</summary>
    public Action<long>? OnRowCount { get; init; }

    /// <summary>Is given each variable and the name of its set of value labels, and says whether its values are wanted.</summary>
    public required Func<Variable, string?, bool> OnVariable { get; init; }

    /// <summary>Is given the name of a set of value labels, a value and its label.</summary>
    public Action<string?, Value, string?>? OnLabel { get; init; }

    /// <summary>Is given the wanted values, row by row.</summary>
    public Action<Variable, Value>? OnValue { get; init; }

    /// <param name="parser">The end of the name of ReadStat's function for the format, such as "dta".</param>
    /// <exception cref="InvalidDataException">ReadStat cannot read the file.</exception>
    public void Run(string parser)
    {
        nint state = ((delegate* unmanaged<nint>)Export("parser_init"))(), encodingName = Marshal.StringToCoTaskMemUTF8(encoding);
        try
        {
            SetInput(state);
            SetHandlers(state);
            if (encoding is not null)
                Set(state, "file_character_encoding", encodingName);
            byte unusedPath = 0;
            int error = ((delegate* unmanaged<nint, byte*, nint, int>)Export("parse_" + parser))(state, &unusedPath, 0);
            _failure?.Throw();
            if (error != 0)
                throw new InvalidDataException(Text(((delegate* unmanaged<int, byte*>)Export("error_message"))(error)) + ".");
        }
        finally
        {
            ((delegate* unmanaged<nint, void>)Export("parser_free"))(state);
            Marshal.FreeCoTaskMem(encodingName);
            GC.KeepAlive(_handlers);
        }
    }

    private static nint Export(string name) => NativeLibrary.GetExport(Handle, "readstat_" + name);

    private static string? Text(byte* text) =>
        text is null ? null : TextDecoding.Lenient(MemoryMarshal.CreateReadOnlySpanFromNullTerminated(text));

    private static void Set(nint state, string name, nint value) =>
        _ = ((delegate* unmanaged<nint, nint, int>)Export("set_" + name))(state, value);

    private void SetHandler<T>(nint state, string name, T handler) where T : Delegate
    {
        _handlers.Add(handler);
        Set(state, name + "_handler", Marshal.GetFunctionPointerForDelegate(handler));
    }

    private void SetInput(nint state)
    {
        SetHandler<PointerHandler>(state, "open", (_, _) => Continue);
        SetHandler<CloseHandler>(state, "close", _ => Continue);
        SetHandler<UpdateHandler>(state, "update", (_, _, _, _) => Continue);
        SetHandler<SeekHandler>(state, "seek", (offset, origin, _) => Guard(() => stream.Seek(offset, origin), Failed));
        SetHandler<ReadHandler>(state, "read", (buffer, count, _) =>
            Guard(() => stream.ReadAtLeast(new Span<byte>(buffer, checked((int)count)), (int)count, throwOnEndOfStream: false), Failed));
    }

    private void SetHandlers(nint state)
    {
        SetHandler<PointerHandler>(state, "metadata", (metadata, _) =>
            Guard(() => OnRowCount?.Invoke(((delegate* unmanaged<nint, int>)Export("get_row_count"))(metadata))));
        SetHandler<VariableHandler>(state, "variable", (_, variable, labelSet, _) =>
            Guard(() => OnVariable(variable, Text(labelSet)) ? Continue : SkipVariable, Abort));
        if (OnLabel is not null)
            SetHandler<LabelHandler>(state, "value_label", (set, value, text, _) => Guard(() => OnLabel(Text(set), value, Text(text))));
        if (OnValue is not null)
            SetHandler<ValueHandler>(state, "value", (_, variable, value, _) => Guard(() => OnValue(variable, value)));
    }

    private int Guard(Action handle) => Guard(() => { handle(); return Continue; }, Abort);

    private T Guard<T>(Func<T> handle, T onFailure)
    {
        try
        {
            return handle();
        }
        catch (Exception error)
        {
            _failure ??= ExceptionDispatchInfo.Capture(error);
            return onFailure;
        }
    }

    /// <summary>A pointer to a <c>readstat_variable_t</c>, which is valid during the pass.</summary>
    internal readonly record struct Variable(nint Pointer)
    {
        private const int StringClass = 0, FloatType = 4;

        private static readonly nint GetIndex = Export("variable_get_index");

        public int Position => ((delegate* unmanaged<nint, int>)GetIndex)(Pointer);

        public string Name => Text(((delegate* unmanaged<nint, byte*>)Export("variable_get_name"))(Pointer)) ?? "";

        /// <summary>How the package shows the values, such as %td or DATE11, which is the only sign that numbers are dates.</summary>
        public string DisplayFormat => Text(((delegate* unmanaged<nint, byte*>)Export("variable_get_format"))(Pointer)) ?? "";

        public bool IsText => ((delegate* unmanaged<nint, int>)Export("variable_get_type_class"))(Pointer) == StringClass;

        public bool IsSingle => ((delegate* unmanaged<nint, int>)Export("variable_get_type"))(Pointer) == FloatType;
    }

    /// <summary>
    /// A <c>readstat_value_t</c>, which is only handed back to ReadStat. It has these 16 bytes on Linux and macOS but not on Windows,
    /// where the library is therefore not looked for.
    /// </summary>
    internal readonly record struct Value(long Payload, long TypeAndFlags)
    {
        private static readonly nint
            GetDouble = Export("double_value"), GetString = Export("string_value"), Missing = Export("value_is_missing");

        /// <summary>NaN for text, and for the missing values that are the same in every variable.</summary>
        public double Number => Text is null && !IsMissing(default) ? ((delegate* unmanaged<Value, double>)GetDouble)(this) : double.NaN;

        /// <summary>Null for a number.</summary>
        public string? Text => ReadStat.Text(((delegate* unmanaged<Value, byte*>)GetString)(this));

        /// <summary>Whether it is the system's missing value, one such as .a, or a code that the SPSS variable declares.</summary>
        public bool IsMissing(Variable variable) => ((delegate* unmanaged<Value, Variable, int>)Missing)(this, variable) != 0;
    }
}
