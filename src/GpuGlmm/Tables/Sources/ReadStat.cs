using System.Runtime.ExceptionServices;
using System.Runtime.InteropServices;
using System.Text;

namespace GpuGlmm.Tables.Sources;

/// <summary>
/// One pass over a file by ReadStat, the C library that reads Stata, SPSS and SAS files. ReadStat drives the pass: it takes the bytes from
/// our stream, and calls a handler for each variable, value label and value. An exception cannot pass through native code, so a handler
/// that throws aborts the pass, and the exception is thrown again once ReadStat has returned.
/// </summary>
/// <param name="stream">The file.</param>
/// <param name="encoding">
/// The user's encoding. ReadStat is then told to leave the bytes alone, since its iconv names encodings differently from .NET.
/// </param>
internal sealed unsafe class ReadStat(Stream stream, Encoding? encoding)
{
    private const int Continue = 0, Abort = 1, SkipVariable = 2, Failed = -1;

    /// <summary>The members of <c>readstat_error_t</c> for a character set that it lacks, and for bytes that are not in one.</summary>
    private const int UnknownCharacterSet = 7, BadString = 17;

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
    private readonly Decoder? _decoder = encoding?.GetDecoder();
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

    /// <summary>Is given each variable, its name and that of its set of value labels, and says whether its values are wanted.</summary>
    public required Func<Variable, string, string?, bool> OnVariable { get; init; }

    /// <summary>Is given the name of a set of value labels, a value and its label.</summary>
    public Action<string?, Value, string?>? OnLabel { get; init; }

    /// <summary>Is given the wanted values, row by row, each with its text if it is a string.</summary>
    public Action<Variable, Value, string?>? OnValue { get; init; }

    /// <exception cref="InvalidDataException">ReadStat cannot read the file.</exception>
    /// <exception cref="DecoderFallbackException">The file's text cannot be decoded.</exception>
    public void Run(StatisticsFormat format)
    {
        nint state = ((delegate* unmanaged<nint>)Export("parser_init"))(), anyEncoding = Marshal.StringToCoTaskMemUTF8("ISO-8859-1");
        try
        {
            SetInput(state, hideCharacterSet: _decoder is not null && format.IsSasDataSet);
            SetHandlers(state);
            if (_decoder is not null)
            {
                _decoder.Fallback = DecoderFallback.ExceptionFallback;
                Set(state, "file_character_encoding", anyEncoding);
                Set(state, "handler_character_encoding", 0);
            }
            byte unusedPath = 0;
            int error = ((delegate* unmanaged<nint, byte*, nint, int>)Export("parse_" + format.Parser))(state, &unusedPath, 0);
            _failure?.Throw();
            if (error is UnknownCharacterSet or BadString)
                throw new DecoderFallbackException();
            if (error != 0)
                throw new InvalidDataException(Text(((delegate* unmanaged<int, byte*>)Export("error_message"))(error)) + ".");
        }
        finally
        {
            ((delegate* unmanaged<nint, void>)Export("parser_free"))(state);
            Marshal.FreeCoTaskMem(anyEncoding);
            GC.KeepAlive(_handlers);
        }
    }

    private static nint Export(string name) => NativeLibrary.GetExport(Handle, "readstat_" + name);

    private static string? Text(byte* text) =>
        text is null ? null : TextDecoding.Lenient(MemoryMarshal.CreateReadOnlySpanFromNullTerminated(text));

    private static void Set(nint state, string name, nint value) =>
        _ = ((delegate* unmanaged<nint, nint, int>)Export("set_" + name))(state, value);

    /// <summary>Text of the file. A field's width may have cut its last character in two, and that half is left out.</summary>
    private string? Decoded(byte* text)
    {
        if (_decoder is null || text is null)
            return Text(text);
        ReadOnlySpan<byte> bytes = MemoryMarshal.CreateReadOnlySpanFromNullTerminated(text);
        char[] letters = new char[bytes.Length];
        _decoder.Reset();
        return new string(letters, 0, _decoder.GetChars(bytes, letters, flush: false));
    }

    private void SetHandler<T>(nint state, string name, T handler) where T : Delegate
    {
        _handlers.Add(handler);
        Set(state, name + "_handler", Marshal.GetFunctionPointerForDelegate(handler));
    }

    private void SetInput(nint state, bool hideCharacterSet)
    {
        SetHandler<PointerHandler>(state, "open", (_, _) => Continue);
        SetHandler<CloseHandler>(state, "close", _ => Continue);
        SetHandler<UpdateHandler>(state, "update", (_, _, _, _) => Continue);
        SetHandler<SeekHandler>(state, "seek", (offset, origin, _) => Guard(() => stream.Seek(offset, origin), Failed));
        SetHandler<ReadHandler>(state, "read", (buffer, count, _) => Guard(() =>
        {
            var bytes = new Span<byte>(buffer, checked((int)count));
            bool holdsCharacterSet = hideCharacterSet && stream.Position == 0 && bytes.Length > SasHeader.CharacterSetAt;
            int read = stream.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false);
            if (holdsCharacterSet)
                bytes[SasHeader.CharacterSetAt] = 0;
            return read;
        }, Failed));
    }

    private void SetHandlers(nint state)
    {
        SetHandler<PointerHandler>(state, "metadata", (metadata, _) =>
            Guard(() => OnRowCount?.Invoke(((delegate* unmanaged<nint, int>)Export("get_row_count"))(metadata))));
        SetHandler<VariableHandler>(state, "variable", (_, variable, labelSet, _) =>
            Guard(() => OnVariable(variable, Decoded(variable.Name) ?? "", Text(labelSet)) ? Continue : SkipVariable, Abort));
        if (OnLabel is not null)
            SetHandler<LabelHandler>(state, "value_label", (set, value, text, _) => Guard(() => OnLabel(Text(set), value, Decoded(text))));
        if (OnValue is not null)
            SetHandler<ValueHandler>(state, "value", (_, variable, value, _) => Guard(() => OnValue(variable, value, Decoded(value.Text))));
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

        public byte* Name => ((delegate* unmanaged<nint, byte*>)Export("variable_get_name"))(Pointer);

        /// <summary>How the package shows the values, such as %td or DATE11, which is the only sign that numbers are dates.</summary>
        public string DisplayFormat => Text(((delegate* unmanaged<nint, byte*>)Export("variable_get_format"))(Pointer)) ?? "";

        public bool IsText => ((delegate* unmanaged<nint, int>)Export("variable_get_type_class"))(Pointer) == StringClass;

        /// <summary>Whether it is Stata's strL, whose text is stored apart from the rows.</summary>
        public bool IsLongString => IsText && ((delegate* unmanaged<nint, nuint>)Export("variable_get_storage_width"))(Pointer) == 0;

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
        public byte* Text => ((delegate* unmanaged<Value, byte*>)GetString)(this);

        /// <summary>Whether it is the system's missing value, one such as .a, or a code that the SPSS variable declares.</summary>
        public bool IsMissing(Variable variable) => ((delegate* unmanaged<Value, Variable, int>)Missing)(this, variable) != 0;
    }
}
