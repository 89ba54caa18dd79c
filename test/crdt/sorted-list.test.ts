import fc from 'fast-check'
import { expect, test } from 'vitest'
import { SortedList } from '../../src/base/sorted-list.ts'
import { check } from '../support/fuzz.ts'

const from = (n) => (item) => item >= n
const contents = (list) => list.takeWhile(from(0), () => true)

test('a sorted list acts as a sorted array while it grows and empties, and its copy stays put', () => {
  check(
    fc.property(fc.array(fc.nat(1000), { minLength: 1500, maxLength: 1500 }), (numbers) => {
      const list = new SortedList()
      for (const n of numbers) list.insert(from(n), n)
      const copy = list.copy()
      const model = numbers.toSorted((a, b) => a - b)
      for (const n of numbers) {
        list.remove(from(n))
        model.splice(model.indexOf(n), 1)
        expect([list.before(from(n)), list.first(from(n))]).toEqual([model.findLast((m) => m < n), model.find(from(n))])
      }
      expect(contents(list)).toEqual([])
      list.insert(from(7), 7)
      expect(contents(list)).toEqual([7])
      expect(contents(copy)).toEqual(numbers.toSorted((a, b) => a - b))
    }),
    2,
  )
})
