#include "evm/library.h"

#include <dlfcn.h>

#include <filesystem>

#include "support/error.h"

namespace interpol::evm {
namespace {

// Beside the program, as in a build or the Python package, or where it is installed.
std::filesystem::path find_library() {
  if (const char* named = std::getenv("INTERPOL_EVM")) return named;
  const std::string name = "libinterpol_evm.so";
  std::error_code ignored;
  const auto folder = std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path();
  for (const auto& path : {folder / "../lib/interpol" / name, folder / ".." / name}) {
    if (!std::filesystem::exists(folder / name) && std::filesystem::exists(path)) return path;
  }
  return folder / name;
}

Functions load() {
  const auto complain = [] {
    const char* cause = ::dlerror();
    fail("\"rules\": \"evm\" needs the EVM, which scripts/build evm builds ({})",
         cause != nullptr ? cause : "the one that is here is of another version");
  };
  void* library = ::dlopen(find_library().c_str(), RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) complain();
  const auto find = [&]<class Function>(Function& function, const std::string& name) {
    function = reinterpret_cast<Function>(::dlsym(library, ("interpol_evm_" + name).c_str()));
    if (function == nullptr) complain();
  };
  Functions found{};
  find(found.version, "version");
  if (found.version() != kInterfaceVersion) complain();
  find(found.list, "list");
  find(found.hint, "hint");
  find(found.hash, "hash");
  find(found.prove, "prove");
  find(found.ask, "ask");
  find(found.kept, "kept");
  find(found.prepare, "prepare");
  find(found.open, "open");
  find(found.begin, "begin");
  find(found.run, "run");
  find(found.conclude, "conclude");
  find(found.describe, "describe");
  find(found.watch, "watch");
  find(found.head, "head");
  find(found.save, "save");
  find(found.restore, "restore");
  find(found.measure, "measure");
  find(found.close, "close");
  return found;
}

const Functions& functions() {
  static const Functions kLoaded = load();
  return kLoaded;
}

Slice slice_of(ByteSpan bytes) { return {bytes.data(), bytes.size()}; }

// One call into the library. An exception of ours waits here until that has returned.
class Call {
 public:
  explicit Call(const Reader* reader = nullptr, const Waiter* wait = nullptr)
      : reader_(reader), wait_(wait) {}

  template <class Function, class... Arguments>
  Results operator()(Function function, Arguments... arguments) && {
    const Host host{this, read, wait, take};
    const Status status = function(&host, arguments...);
    if (thrown_) std::rethrow_exception(thrown_);
    if (status == Status::kBadInput) refuse("{}", error_);
    if (status == Status::kPanicked) fail("the EVM failed: {}", error_);
    return std::move(results_);
  }

 private:
  static bool read(void* context, const uint8_t* key, Slice* value) noexcept try {
    const Call& call = *static_cast<Call*>(context);
    if (call.thrown_) return false;
    const std::optional<ByteSpan> found = (*call.reader_)(load_unaligned<Key>(key));
    if (found) *value = slice_of(*found);
    return found.has_value();
  } catch (...) {
    static_cast<Call*>(context)->thrown_ = std::current_exception();
    return false;
  }

  static bool wait(void* context) noexcept try {
    Call& call = *static_cast<Call*>(context);
    if (!call.thrown_) (*call.wait_)();
    return !call.thrown_;
  } catch (...) {
    static_cast<Call*>(context)->thrown_ = std::current_exception();
    return false;
  }

  static void take(void* context, Item item, Slice first, Slice second) noexcept try {
    static_cast<Call*>(context)->keep(item, {first.data, first.size}, {second.data, second.size});
  } catch (...) {
    static_cast<Call*>(context)->thrown_ = std::current_exception();
  }

  void keep(Item item, ByteSpan first, ByteSpan second) {
    switch (item) {
      case Item::kError:
        error_ = as_text(first);
        break;
      case Item::kEntry:
        list_.push_back({load_unaligned<Key>(first.data()), owned(second)});
        break;
      case Item::kEndOfList:
        results_.lists.push_back(std::exchange(list_, {}));
        break;
      case Item::kOutput:
        results_.outputs.emplace_back(as_text(first));
        break;
      case Item::kBlock:
        results_.blocks.emplace_back(first.begin(), first.end());
        break;
      case Item::kReport:
        results_.report = as_text(first);
        break;
    }
  }

  const Reader* reader_;
  const Waiter* wait_;
  Entries list_;
  Results results_;
  std::string error_;
  std::exception_ptr thrown_;
};

}  // namespace

void expect_built() { functions(); }

Results list_accounts(std::string_view accounts) {
  return Call()(functions().list, slice_of(as_bytes(accounts)));
}

Entries hints_in(std::string_view access_list) {
  return std::move(Call()(functions().hint, slice_of(as_bytes(access_list))).lists.at(0));
}

Results prepare(std::string_view request, const std::vector<std::string>& chains) {
  std::vector<Slice> parts{slice_of(as_bytes(request))};
  for (const std::string& chain : chains) parts.push_back(slice_of(as_bytes(chain)));
  return Call()(functions().prepare, parts.data(), parts.size());
}

Hashed hash_parts(std::span<const TriePart> parts, size_t depth, TrieKind kind, Hash& out) {
  return functions().hash(parts.data(), parts.size(), depth, kind, &out);
}

std::vector<Bytes> prove(std::span<const TriePart> parts, size_t depth, TrieKind kind,
                         std::span<const Hash> paths) {
  return Call()(functions().prove, parts.data(), parts.size(), depth, kind,
                slice_of(bytes_of(paths)))
      .blocks;
}

Results ask(std::string_view question, ByteSpan bytes, const Reader& read) {
  return Call(&read)(functions().ask, slice_of(as_bytes(question)), slice_of(bytes));
}

Validator::Validator(std::string_view setup, size_t cache_bytes)
    : handle_(nullptr, functions().close) {
  Handle* opened = nullptr;
  Call()(functions().open, slice_of(as_bytes(setup)), cache_bytes, &opened);
  handle_.reset(opened);
}

Route Validator::begin(ByteSpan content, Rule rule) {
  Route route{};
  Call()(functions().begin, handle_.get(), slice_of(content), rule, &route);
  return route;
}

std::vector<Entries> Validator::run(const Reader& read, const Waiter& wait) {
  return Call(&read, &wait)(functions().run, handle_.get()).lists;
}

std::pair<std::string, Fate> Validator::conclude(std::span<const Hash> roots) {
  Fate fate{};
  Results results = Call()(functions().conclude, handle_.get(), slice_of(bytes_of(roots)), &fate);
  return {std::move(results.outputs.at(0)), fate};
}

std::string Validator::describe() { return Call()(functions().describe, handle_.get()).report; }

std::vector<std::string> Validator::watched_balances(const Reader& read, const Waiter& wait) {
  return Call(&read, &wait)(functions().watch, handle_.get()).outputs;
}

Head Validator::head() const { return functions().head(handle_.get()); }

std::vector<Kept> Validator::kept() const {
  KeptList list{};
  return {list.data(), list.data() + functions().kept(handle_.get(), &list)};
}

std::string Validator::memory() const {
  return Call()(functions().save, handle_.get(), false).report;
}

Entries Validator::take_code_changes() {
  return std::move(Call()(functions().save, handle_.get(), true).lists.at(0));
}

void Validator::restore(ByteSpan memory, const Reader& read) {
  Call{&read}(functions().restore, handle_.get(), slice_of(memory));
}

Totals Validator::totals() const { return functions().measure(handle_.get()); }

}  // namespace interpol::evm
