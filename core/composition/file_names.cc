#include "core/composition/file_names.h"

#include <fmt/format.h>

#include <clocale>
#include <cwctype>
#include <map>
#include <set>

#include "core/base/encoding.h"
#include "core/base/text.h"

namespace reelfs::composition {
namespace {

constexpr size_t kLongestTitle = 180;

// Windows opens a device for these, whatever follows a dot.
bool IsDeviceName(const std::string& name) {
  const std::string stem = ToUpper(Trim(name.substr(0, name.find('.'))));
  const bool numbered = stem.size() == 4 && stem[3] >= '0' && stem[3] <= '9' &&
                        (stem.starts_with("COM") || stem.starts_with("LPT"));
  return numbered || stem == "CON" || stem == "PRN" || stem == "AUX" || stem == "NUL";
}

std::string SafeName(const std::string& title) {
  std::string name;
  for (const char c : title) {
    const bool forbidden = static_cast<uint8_t>(c) < ' ' || c == 0x7f ||
                           std::string_view("<>:\"/\\|?*").find(c) != std::string_view::npos;
    name += forbidden ? '_' : c;
  }
  // A dot at the start hides a file, and Windows drops dots and spaces at the end.
  name.erase(0, name.find_first_not_of(". "));
  size_t end = std::min(name.size(), kLongestTitle);
  while (end < name.size() && (static_cast<uint8_t>(name[end]) & 0xc0) == 0x80) --end;
  name.erase(end);
  name.erase(name.find_last_not_of(". ") + 1);
  return IsDeviceName(name) ? "_" + name : name;
}

// The same for names that differ only in case.
std::wstring Folded(const std::string& name) {
  static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  std::wstring wide(name.size(), L'\0');
  const MutableBytes out(reinterpret_cast<uint8_t*>(wide.data()), wide.size() * sizeof(wchar_t));
  wide.resize(Convert(AsBytes(ToLower(name)), "UTF-8", "WCHAR_T", out).value_or(0) /
              sizeof(wchar_t));
  for (wchar_t& c : wide) {
    if (utf8 != nullptr) c = static_cast<wchar_t>(towlower_l(static_cast<wint_t>(c), utf8));
  }
  return wide;
}

}  // namespace

std::vector<std::string> FileNames(const std::vector<Titled>& films) {
  std::map<std::wstring, int> uses;
  for (const Titled& film : films) ++uses[Folded(SafeName(film.title))];
  std::vector<std::string> names;
  std::set<std::wstring> taken;
  for (const Titled& film : films) {
    std::string stem = SafeName(film.title);
    if (stem.empty() || uses[Folded(stem)] > 1)
      stem += (stem.empty() ? "" : "_") + ToString(film.id).substr(0, 8);
    std::string name = stem;
    for (int copy = 2; !taken.insert(Folded(name)).second; ++copy)
      name = fmt::format("{}_{}", stem, copy);
    names.push_back(std::move(name));
  }
  return names;
}

}  // namespace reelfs::composition
