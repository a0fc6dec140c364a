// The public library, for the Python package. Arrays come and go as buffers, so that one build
// works with any NumPy. The classes that users see are in interpol/delegation.py.
#include <cxxabi.h>
#include <malloc.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <unistd.h>

#include <chrono>

#include "interpol/arithmetic.h"
#include "interpol/for_python.h"
#include "paging.h"
#include "scaler.h"

namespace py = pybind11;
using namespace interpol;

namespace {

struct Values {
  Words words;
};

py::str text_of(const std::string& bytes) {
  return py::reinterpret_steal<py::str>(PyUnicode_DecodeUTF8(
      bytes.data(), static_cast<py::ssize_t>(bytes.size()), "backslashreplace"));
}

// While this lives, other threads have the interpreter, and Ctrl-C still ends long work.
class Unlocked {
 public:
  Unlocked() : state_(PyEval_SaveThread()) { for_python::set_checkpoint(&check_); }
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;
  ~Unlocked() {
    for_python::set_checkpoint(nullptr);
    if (state_ != nullptr) lock();
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kCheckEvery{100};

  // An interpreter that is exiting ends a daemon thread here, by unwinding, which would abort the
  // process in a destructor. The thread sleeps until the end instead.
  void lock() {
    try {
      PyEval_RestoreThread(std::exchange(state_, nullptr));
    } catch (abi::__forced_unwind&) {
      while (true) ::pause();
    }
  }

  void check_signals() {
    if (Clock::now() < next_check_) return;
    lock();
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    state_ = PyEval_SaveThread();
    // A handler may have used the library too.
    for_python::set_checkpoint(&check_);
    next_check_ = Clock::now() + kCheckEvery;
  }

  std::function<void()> check_ = [this] { check_signals(); };
  Clock::time_point next_check_ = Clock::now() + kCheckEvery;
  PyThreadState* state_;
};

// Calls `work` with a two-dimensional buffer of integers, and without the interpreter's lock.
template <class Work>
auto with_integers(const py::buffer& table, bool is_signed, const Work& work) {
  const py::buffer_info view = table.request();
  if (view.ndim != 2) throw py::value_error("expected two dimensions");
  const Unlocked unlocked;
  return work(Integers{view.ptr, static_cast<size_t>(view.shape[0]),
                       static_cast<size_t>(view.shape[1]), static_cast<size_t>(view.itemsize),
                       is_signed, view.strides[0], view.strides[1]});
}

void bind_function(py::module_& module) {
  const auto unlocked = py::call_guard<Unlocked>();
  module.def("take_notes", [] {
    py::list notes;
    for (const std::string& note : for_python::take_notes()) notes.append(text_of(note));
    return notes;
  });
  py::class_<Function>(module, "Function")
      .def_static("from_matrix",
                  [](const Field& field, const py::buffer& table, bool is_signed) {
                    return with_integers(table, is_signed, [&](const Integers& entries) {
                      return Function::from_matrix(field, entries);
                    });
                  })
      .def_static("from_coefficients",
                  [](const Field& field, const std::vector<size_t>& degrees,
                     const py::buffer& table, bool is_signed) {
                    return with_integers(table, is_signed, [&](const Integers& all) {
                      return Function::from_coefficients(field, degrees, all);
                    });
                  })
      .def_static("from_entries",
                  [](const Field& field, size_t rows, size_t columns, const py::buffer& places,
                     const py::buffer& table, bool is_signed) {
                    const py::buffer_info indices = places.request();
                    const auto* first = static_cast<const uint64_t*>(indices.ptr);
                    return with_integers(table, is_signed, [&](const Integers& values) {
                      return Function::from_entries(field, rows, columns, first,
                                                    first + values.columns, values);
                    });
                  })
      .def_static("read", &Function::read_as, unlocked)
      .def("write", &Function::write, unlocked)
      .def("exact_sum", &Function::exact_sum, unlocked)
      .def("total_degree", &Function::total_degree)
      .def("is_matrix", &Function::is_matrix)
      .def("rows", &Function::rows)
      .def("input_size", &Function::input_size)
      .def("evaluate",
           [](const Function& function, const py::buffer& table, bool is_signed) {
             return with_integers(table, is_signed, [&](const Integers& inputs) {
               return Values{function.evaluate_array(inputs)};
             });
           })
      .def("answer", [](const Function& function, const py::buffer& table, bool is_signed) {
        return with_integers(table, is_signed,
                             [&](const Integers& inputs) { return function.answer_array(inputs); });
      });
}

// A protocol makes millions of small products, and pybind11's own view of a buffer allocates.
class Operand {
 public:
  explicit Operand(const py::handle& array, int flags = PyBUF_RECORDS_RO) {
    if (PyObject_GetBuffer(array.ptr(), &view_, flags) != 0) throw py::error_already_set();
  }
  Operand(const Operand&) = delete;
  Operand& operator=(const Operand&) = delete;
  ~Operand() { PyBuffer_Release(&view_); }

  uint8_t* data() const { return static_cast<uint8_t*>(view_.buf); }

  // NumPy's codes for signed integers, and for raw bytes, are in lower case.
  IntegerTable table() const {
    if (view_.ndim != 2) throw py::value_error("expected two dimensions");
    return {data(),
            static_cast<size_t>(view_.shape[0]),
            static_cast<size_t>(view_.shape[1]),
            static_cast<size_t>(view_.itemsize),
            std::string_view(view_.format).back() >= 'a',
            view_.strides[0],
            view_.strides[1]};
  }

 private:
  Py_buffer view_{};
};

void bind_arithmetic(py::module_& module) {
  using for_python::Arithmetic;
  using Array = const py::handle&;
  py::class_<Arithmetic>(module, "Arithmetic")
      .def(py::init<std::string>())
      .def("reduce",
           [](const Arithmetic& field, Array integers, Array out) {
             field.reduce(Operand(integers).table(), Operand(out, PyBUF_WRITABLE).data());
           })
      .def("multiply",
           [](const Arithmetic& field, Array left, Array right, Array out) {
             field.multiply(Operand(left).table(), Operand(right).table(),
                            Operand(out, PyBUF_WRITABLE).data());
           })
      .def("solve", [](const Arithmetic& field, Array left, Array right, Array out) {
        return field.solve(Operand(left).table(), Operand(right).table(),
                           Operand(out, PyBUF_WRITABLE).data());
      });
}

void bind_key(py::module_& module) {
  py::class_<Key>(module, "Key")
      .def_static("make", &Key::make, py::call_guard<Unlocked>())
      .def_static("from_bytes", &Key::from_bytes)
      .def("to_bytes", [](const Key& key) { return py::bytes(key.to_bytes()); })
      .def("field", &Key::field)
      .def("exact_sum", &Key::exact_sum)
      .def("total_degree", &Key::total_degree)
      .def("is_matrix", &Key::is_matrix)
      .def("input_size", &Key::input_size)
      .def("most_query_inputs", &Key::most_query_inputs)
      .def("check",
           [](Key& key, const py::buffer& table, bool is_signed, const Answer& answer) {
             return with_integers(table, is_signed, [&](const Integers& inputs) {
               std::optional<Words> words = key.check_array(inputs, answer);
               return words ? std::optional(Values{std::move(*words)}) : std::nullopt;
             });
           })
      .def(
          "query",
          [](const Key& key, const py::buffer& table, bool is_signed, const std::string& function) {
            return py::bytes(with_integers(table, is_signed, [&](const Integers& inputs) {
              return key.query(inputs, function);
            }));
          })
      .def("read_reply",
           [](const Key& key, const py::buffer& table, bool is_signed, const py::bytearray& bytes) {
             const std::string reply(bytes);
             return with_integers(table, is_signed, [&](const Integers& inputs) {
               return key.read_reply(inputs, reply);
             });
           });
}

// `given` is an array, or the path, the item's size and the row's length of one in a file.
reals::StoredArray stored_array(const py::handle& given) {
  if (given.is_none()) return {};
  if (py::isinstance<py::tuple>(given)) {
    const auto [path, item, width] = given.cast<std::tuple<std::string, ptrdiff_t, ptrdiff_t>>();
    return {nullptr, path, static_cast<size_t>(item), item * width, item};
  }
  const py::buffer_info view = given.cast<py::buffer>().request();
  return {static_cast<const char*>(view.ptr), "", static_cast<size_t>(view.itemsize),
          view.strides.front(), view.strides.back()};
}

template <class Number>
const Number* numbers_in(const py::handle& array) {
  return array.is_none()
             ? nullptr
             : reinterpret_cast<const Number*>(Operand(array, PyBUF_C_CONTIGUOUS).data());
}

// Calls `work` with the floats of a table with no gaps, and its height.
template <class Work>
auto with_floats(const py::handle& inputs, const Work& work) {
  const Operand operand(inputs, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT);
  const IntegerTable table = operand.table();
  const Unlocked unlocked;
  return table.bytes == sizeof(float)
             ? work(reinterpret_cast<const float*>(table.data), table.rows)
             : work(reinterpret_cast<const double*>(table.data), table.rows);
}

// The caller keeps every array that it gives a scaler, and gives only ones of fitting shapes.
void bind_reals(py::module_& module) {
  using reals::RoundedInputs;
  using reals::Scaler;
  using Array = const py::handle&;
  module.attr("quantiles") = reals::kQuantiles;
  py::class_<RoundedInputs>(module, "RoundedInputs", py::buffer_protocol())
      .def_buffer([](RoundedInputs& rounded) {
        return py::buffer_info(rounded.integers.data(),
                               static_cast<py::ssize_t>(rounded.integers.size()));
      });
  py::class_<reals::Settings>(module, "Settings")
      .def(py::init<size_t, int, int, size_t, int, double, double>());
  py::class_<Scaler>(module, "Scaler")
      .def(py::init([](const reals::Settings& settings, Array outline, Array column_factors,
                       Array values, Array columns, Array starts) {
        const IntegerTable table = Operand(outline).table();
        return Scaler(settings, numbers_in<double>(outline), table.rows, table.cols,
                      numbers_in<double>(column_factors),
                      {stored_array(values), stored_array(columns), numbers_in<int64_t>(starts)});
      }))
      .def("round",
           [](const Scaler& scaler, Array inputs) {
             return with_floats(inputs, [&](const auto* floats, size_t count) {
               return scaler.round(floats, count);
             });
           })
      .def("finish", [](const Scaler& scaler, Array inputs, const RoundedInputs& rounded,
                        Array products, Array out) {
        const auto* words = numbers_in<uint64_t>(products);
        auto* results = reinterpret_cast<double*>(Operand(out, PyBUF_WRITABLE).data());
        return with_floats(inputs, [&](const auto* floats, size_t /*count*/) {
          return scaler.finish(floats, rounded, words, results);
        });
      });
}

void bind_memory(py::module_& module) {
  module.def("page_out", [](uintptr_t address, size_t bytes, int file) {
    paging::page_out({address, bytes}, file);
  });
  module.def("page_in", [](uintptr_t address, size_t bytes) { paging::page_in({address, bytes}); });
  module.def("trim_heap", [] { ::malloc_trim(0); });
}

}  // namespace

PYBIND11_MODULE(_native, module) {
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(std::move(thrown));
    } catch (const std::system_error& error) {
      PyErr_SetObject(PyExc_OSError, py::make_tuple(error.code().value(), error.what()).ptr());
    } catch (const std::runtime_error& error) {
      PyErr_SetObject(PyExc_ValueError, text_of(error.what()).ptr());
    }
  });
  py::class_<Values>(module, "Values", py::buffer_protocol()).def_buffer([](Values& values) {
    return py::buffer_info(values.words.data(), static_cast<py::ssize_t>(values.words.size()));
  });
  py::class_<Field>(module, "Field")
      .def(py::init<std::string>())
      .def("name", &Field::name)
      .def("order", &Field::order)
      .def("words", &Field::words);
  py::class_<Answer>(module, "Answer")
      .def_static("from_bytes", &Answer::from_bytes)
      .def("to_bytes", [](const Answer& answer) { return py::bytes(answer.to_bytes()); })
      .def("unchecked_values",
           [](const Answer& answer) { return Values{answer.unchecked_values()}; });
  module.attr("version") = INTERPOL_VERSION;
  bind_function(module);
  bind_key(module);
  bind_arithmetic(module);
  bind_reals(module);
  bind_memory(module);
}
