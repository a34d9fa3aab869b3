// The benchmark's results, printed as they come in the form of a Markdown table.
#pragma once

#include <string>
#include <vector>

namespace reelfs::bench {

struct Target {
  enum class Kind { kNone, kAtLeast, kAtMost };

  Kind kind = Kind::kNone;
  double value = 0;

  static Target AtLeast(double value) { return {Kind::kAtLeast, value}; }
  static Target AtMost(double value) { return {Kind::kAtMost, value}; }
};

// The median of some runs, and their spread. In sums it stands for the median.
struct Measured {
  // NOLINTNEXTLINE(*-explicit-*)
  Measured(double value = 0) : median(value), lowest(value), highest(value) {}
  explicit Measured(std::vector<double> runs);
  operator double() const { return median; }  // NOLINT(*-explicit-*)

  double median;
  double lowest;
  double highest;
};

class Report {
 public:
  // The target is for the value itself.
  void Add(const std::string& work, Measured value, const std::string& unit, Target target = {});
  // The target is for the ratio of `value` to `peer_value`.
  void Compare(const std::string& work, Measured value, const std::string& unit,
               const std::string& peer, Measured peer_value, Target target = {});
  void Skip(const std::string& work, const std::string& reason);

  // Adds a bar to the chart, in GB/s.
  void Plot(const std::string& group, const std::string& name, double value);
  std::string Chart() const;

  // A line for each target that was missed.
  const std::vector<std::string>& misses() const { return misses_; }

 private:
  struct Bar {
    std::string group;
    std::string name;
    double value = 0;
  };

  void Row(const std::vector<std::string>& cells);
  void Judge(const std::string& work, double value, const std::string& unit, Target target);

  bool started_ = false;
  std::vector<std::string> misses_;
  std::vector<Bar> bars_;
};

}  // namespace reelfs::bench
