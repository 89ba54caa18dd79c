import { inProcess } from '../harness/process.ts'
import { atMost, type Report, ratio, type Series, type Settings } from '../harness/report.ts'
import { median } from '../harness/tools.ts'
import type { Commands, Shares } from '../trials/metadata.ts'

type Result = Awaited<ReturnType<Commands['measure']>>

function series(label: string, all: readonly Shares[], share: keyof Shares): Series {
  return { label, samples: all.map((shares) => shares[share]) }
}

export async function metadata({ isQuick }: Settings): Promise<Report> {
  const most = isQuick ? 20 : 1000
  const measure = (writers: number): Promise<Result> =>
    inProcess<Commands, Result>('trials/metadata.ts', (ask) => ask.measure(writers))
  const [few, many] = [await measure(10), await measure(most)]
  const writers = `${most.toLocaleString('en')} writers`
  const causal = [
    series('Causal, 10 writers', few.alone, 'causal'),
    series(`Causal, ${writers}`, many.alone, 'causal'),
    series('Causal, ten to an envelope, 10 writers', few.shared, 'causal'),
    series(`Causal, ten to an envelope, ${writers}`, many.shared, 'causal'),
  ] as const
  const others = [
    series("Per envelope: signature and author's keys", many.alone, 'signature'),
    series('Per envelope: nonce, tag and key epoch', many.alone, 'sealing'),
    series('Per envelope: bucket and object', many.alone, 'names'),
    series('Per envelope: version of the rights', many.alone, 'rights'),
  ]
  return {
    charts: [{ name: 'metadata', title: 'Metadata per update', unit: 'bytes', series: [...causal, ...others] }],
    targets: [
      atMost(1.1, `Causal metadata with ${writers} over that with 10`, ratio(causal[1], causal[0])),
      atMost(48, 'Causal bytes of an update alone', median(causal[1].samples)),
      atMost(15, 'Causal bytes of one of ten in an envelope', median(causal[3].samples)),
    ],
  }
}
