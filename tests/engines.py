import atrisk


class Engine:
    def run(self, study):
        return atrisk.Study(study).run()
